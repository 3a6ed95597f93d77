"""Shorthands for drawing named roads and reading what is told on them."""

ONE_WAY = {"oneway": "yes"}


def named(**names):
    return {way: {"name": name} for way, name in names.items()}


def told(route):
    return [step.instruction for step in route.steps[1:-1]]
