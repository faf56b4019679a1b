"""The life of a job. The database is the truth; each step is one transaction.

For users: `submitting`, `reading` and `stopping`. For workers: `claiming`, `delivering` and
`sweeping`. Both sides change a job only through `lifecycle`, holding the lock on its row.
"""
