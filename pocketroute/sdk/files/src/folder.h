/* A map's files in a folder of the file system. */
#ifndef POCKETROUTE_FOLDER_H
#define POCKETROUTE_FOLDER_H

#include "pocketroute.h"

#define PR_ENDS_EARLY (-1) /* in place of an errno, from reading */

/* Fills `files` for a folder, and returns 0 or an errno. Free their context afterwards. */
int pocketroute_folder(const char *path, pr_files *files);

#endif
