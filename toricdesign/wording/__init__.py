"""The words of every result: headlines, tables and remarks. Nothing here computes a figure."""
