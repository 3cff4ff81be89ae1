"""Reading coefficients: typed text, our exports, plain tables and Thorlabs exports."""
