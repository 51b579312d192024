"""Network builder and importer, sensors, actuators and the TraCI plugin."""
