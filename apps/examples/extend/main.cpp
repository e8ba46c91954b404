// The whole `lode` command, with this project's parts added. recipe.yaml names them.

#include <lode/apps/cli.h>

#include "parts.h"

int main(int count, char** arguments) {
  register_head("cells", make_cell_head);
  register_miner("grounded", make_grounded_miner);
  register_step_hook("smoothness", make_smoothness_loss);
  return run_cli(count, arguments);
}
