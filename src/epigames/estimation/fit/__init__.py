"""Which values of a scenario's keys explain its data?"""
