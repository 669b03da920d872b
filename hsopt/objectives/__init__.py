"""One fitness problem for each job."""
