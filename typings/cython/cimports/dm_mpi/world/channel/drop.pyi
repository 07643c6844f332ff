from dm_mpi.world.channel.drop import Drop as Drop
