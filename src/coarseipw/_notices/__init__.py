"""Every note and warning: `notice.py` has the record, and each other module some wording."""
