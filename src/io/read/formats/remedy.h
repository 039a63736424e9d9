/* Refusing a known format, with a command that converts the file. */
#ifndef VC_IO_READ_FORMATS_REMEDY_H
#define VC_IO_READ_FORMATS_REMEDY_H

#include "io/read/stream.h"

/* Fails with "NAME is `what`, which vicino does not read: `remedy`". If `stream` is a file just as
 * it lies on disk, its name, quoted for the shell, replaces each FILE in the remedy. */
vicino_status vc_refuse_format(const vc_stream *stream, const char *what, const char *remedy);

/* Commands write to a pipe, so that following one cannot replace a file. */
#define VC_PIPE(part, command) "pipe in " part " with `" command "`, and give - as the file"

/* The code has no single quote, and finds the file's name in sys.argv[1]. */
#define VC_PYTHON(modules, code) "python3 -c 'import " modules ", sys; " code "' FILE"

/* Python that writes an array or a data frame. An empty row would vanish, and shift the ids. */
#define VC_SAVE_XYZ(points) "numpy.savetxt(sys.stdout, " points ", header=\"x y z\", comments=\"\")"
#define VC_TO_CSV ".to_csv(sys.stdout, index=False, na_rep=\"nan\")"

#define VC_FROM_PARAVIEW "save its points as CSV, as ParaView can, and read that"

#endif
