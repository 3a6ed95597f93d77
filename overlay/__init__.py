"""Customizable Route Planning: turning a metric into shortcuts, and searching and unpacking them.

Internal to pocketroute.
"""
