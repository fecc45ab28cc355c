"""What every report is made of, and its forms as a workbook and as text."""
