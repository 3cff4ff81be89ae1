"""What every kind of file shares: reading text, writing safely, versions and questions."""
