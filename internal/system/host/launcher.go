package host

import (
	"os"
	"strconv"
)

// LaunchedTasks returns how many a launcher such as mpirun or srun has started with this one.
func LaunchedTasks() int {
	for _, name := range []string{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"} {
		if tasks, _ := strconv.Atoi(os.Getenv(name)); tasks > 0 {
			return tasks
		}
	}
	return 1
}
