"""What methods take and return: trials and their columns, parameters and results."""
