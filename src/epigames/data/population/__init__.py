"""Who lives in a place and whom they meet: group sizes, contact matrices and networks."""
