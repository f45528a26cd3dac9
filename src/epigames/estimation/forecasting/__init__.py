"""What will the coming weeks' counts be?"""
