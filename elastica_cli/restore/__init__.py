"""From a request to a result: the scene, the choices, and running a solver over tiles."""
