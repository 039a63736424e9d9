/* What the machine, or the control group that holds this process, has to offer. */
#ifndef VC_BASE_MACHINE_H
#define VC_BASE_MACHINE_H

#include <stddef.h>

size_t vc_machine_cores(void);
size_t vc_machine_memory(void);

/* Seconds on a clock that never steps back. */
double vc_now(void);

#endif
