"""The audits of docs/audit-clustering.md."""
