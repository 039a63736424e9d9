/* What the machine, or the control group that holds this process, has to offer. */
#ifndef VC_BASE_MACHINE_H
#define VC_BASE_MACHINE_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

size_t vc_machine_cores(void);
size_t vc_machine_memory(void);

/* Whether this process may fill the blocks that the file system on `device` keeps in reserve. */
bool vc_machine_may_use_reserve(dev_t device);

/* Seconds on a clock that never steps back. */
double vc_now(void);

#endif
