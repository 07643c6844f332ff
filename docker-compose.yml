# A sensor cluster: the head runs mpirun, and the ranks run in the sensors.
#
#   docker compose up      the default scenario, with its folder under runs/
#   launch/cluster FLAGS   any scenario, with this machine's files, cleaning up after itself
#
# The settings are described in docs/containers.md.

services:
  sensor:
    image: ${DM_MPI_IMAGE:-dm-mpi}
    pull_policy: never
    build:
      context: .
      dockerfile: launch/Dockerfile
      args:
        BASE: ${DM_MPI_BASE:-debian:bookworm-slim}
    entrypoint: [/opt/cluster/sensor]
    deploy:
      replicas: ${DM_MPI_CONTAINERS:-4}
    init: true
    cap_drop: [ALL]
    security_opt: [no-new-privileges]
    stop_grace_period: 2s
    networks: [sensors]
    volumes:
      - meeting:/run/meeting
      - ${DM_MPI_RUNS:-./runs}:/runs

  head:
    image: ${DM_MPI_IMAGE:-dm-mpi}
    pull_policy: never
    depends_on: [sensor]
    entrypoint: [/opt/cluster/head]
    environment:
      DM_MPI_CONTAINERS: ${DM_MPI_CONTAINERS:-4}
      DM_MPI_RANKS: ${DM_MPI_RANKS:-80}
    init: true
    # Root only to lend the run's folder to the user that MPI runs as, and to give it back.
    user: root
    cap_drop: [ALL]
    cap_add: [CHOWN, DAC_OVERRIDE, KILL, SETGID, SETUID]
    security_opt: [no-new-privileges]
    stop_grace_period: 1m
    networks: [sensors]
    volumes:
      - meeting:/run/meeting
      - ${DM_MPI_RUNS:-./runs}:/runs
      # Whoever owns this file will own the run's folder.
      - ./docker-compose.yml:/run/owner:ro

networks:
  sensors:
    internal: true

volumes:
  # Where the containers swap public keys. Being in memory, it is empty at every start.
  meeting:
    driver_opts: {type: tmpfs, device: tmpfs, o: "mode=1777"}
