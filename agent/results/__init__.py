"""Maps, pictures, the report and missions out."""
