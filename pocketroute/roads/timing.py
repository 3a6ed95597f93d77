from pocketroute.roads.base import OpenMap


class Timing(OpenMap):
    pass
