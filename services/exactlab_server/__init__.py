"""Jobs, accounts, data sets and the database; the API and the web pages."""
