#include <lode/apps/cli.h>

int main(int count, char** arguments) {
  return lode::run_cli(count, arguments);
}
