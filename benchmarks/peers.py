"""RoutingKit and OSRM, side by side with us. Needs Python 3.12 or later, and
`pip install --only-binary :all: routingkit-cch osrm-bindings scipy`."""

from benchmarks import osrm_preparing, osrm_speed, osrm_steps, routingkit

if __name__ == "__main__":
    routingkit.main()
    osrm_preparing.main()
    osrm_speed.main()
    osrm_steps.main()
