"""What might the rest of the wave be? The one set of worlds from which every command looks ahead."""
