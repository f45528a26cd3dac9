"""What should be offered now?"""
