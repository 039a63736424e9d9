#include "change.h"
#include "command.h"
#include "list_file.h"
#include "text.h"

static vicino_status delete_listed(cli_job *job, const cli_settings *settings,
                                   vicino_change *change) {
    const char *path = settings->operands[0];
    const uint32_t flags = (uint32_t)settings->update_flags;
    cli_list_file list;
    CLI_TRY(cli_list_file_open(&list, job,
                               settings->ids_path ? settings->ids_path : settings->names_path));
    const vicino_status status =
        settings->ids_path
            ? vicino_delete_from_callback(job->context, path, cli_read_ids, &list, flags, change)
            : vicino_delete_named(job->context, path, cli_read_name, &list, flags, change);
    cli_list_file_close(&list);
    return list.status == VICINO_OK ? status : list.status;
}

static vicino_status delete_box(cli_job *job, const cli_settings *settings, vicino_change *change) {
    vicino_bounds bounds;
    CLI_TRY(cli_read_bounds(job, settings, &bounds));
    return vicino_delete_box(job->context, settings->operands[0], &bounds,
                             (uint32_t)settings->update_flags, change);
}

static vicino_status run(cli_job *job, const cli_settings *settings) {
    vicino_change change = {VICINO_SIZED(vicino_change)};
    const bool has_box = settings->min.count || settings->max.count;
    if (has_box + !!settings->ids_path + !!settings->names_path != 1) {
        return cli_misuse(job, "say what to delete with one of --ids FILE, --names FILE, or a box "
                               "of --min and --max");
    }
    CLI_TRY((has_box ? delete_box : delete_listed)(job, settings, &change));
    if (change.absent) {
        cli_report_change(settings, &change, "deleted %s, and found %s already gone",
                          cli_points(change.deleted).text, cli_grouped(change.absent).text);
    } else {
        cli_report_change(settings, &change, "deleted %s", cli_points(change.deleted).text);
    }
    return VICINO_OK;
}

const cli_command CLI_DELETE = {
    .name = "delete",
    .summary = "Delete points from an index",
    .description = "Deletes the points of INDEX that are listed, or that lie in a box. The other "
                   "points keep their ids. All of the points are deleted or none, and queries may "
                   "run meanwhile.",
    .operands = {"INDEX"},
    .groups = CLI_SELECTION | CLI_BOUNDS | CLI_UPDATE | CLI_REPORT,
    .examples =
        {
            {"Delete the first ten points", "seq 0 9 | vicino delete points.vic --ids -"},
            {"Delete everything above a height", "vicino delete points.vic --min '*,*,0.99'"},
        },
    .run = run,
};
