"""The figures of docs/explanation/reach.md."""
