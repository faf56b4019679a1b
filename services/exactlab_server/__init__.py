"""The lab server: accounts, jobs and data sets in a database, with an API and pages on top."""
