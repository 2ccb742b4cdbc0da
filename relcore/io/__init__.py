"""Files in and out: tables of data, and saved results."""
