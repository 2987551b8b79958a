"""Offers as files: CSV tables, an Excel workbook and a summary."""
