"""What launch/cluster does on the host. What runs in the containers is in launch/container."""
