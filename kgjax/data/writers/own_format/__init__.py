"""The source itself with the changes carried out: decides which rows and cells to edit."""
