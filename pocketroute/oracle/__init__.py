"""Routes under costs that come with the request: A* on the roads, guided by free-flow distances.

After Mahéo et al., "Customised Shortest Paths Using a Distributed Reverse Oracle" (2021).
"""
