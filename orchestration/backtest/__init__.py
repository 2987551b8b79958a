"""The daily job, walked over past days and compared with other ways to bid."""
