"""Where does the outbreak stand today? An ensemble follows the counts, and a review turns it into rewards."""
