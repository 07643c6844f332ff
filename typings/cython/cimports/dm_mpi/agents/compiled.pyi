from dm_mpi.agents.compiled import CompiledStep as CompiledStep
