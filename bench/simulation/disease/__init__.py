"""What happens to patients: their covariates, their transitions, and the draws that follow."""
