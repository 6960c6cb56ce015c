import { join } from 'node:path';
import { installOnce } from './cache.ts';
import { runCommand } from './command.ts';

/** The `bin` folder of a virtual environment that holds `requirements`. */
export async function pythonEnvironment(name: string, requirements: string[]): Promise<string> {
  const environment = await installOnce(name, requirements.join('\n'), async (folder) => {
    await runCommand('python3', ['-m', 'venv', folder]);
    await runCommand(join(folder, 'bin', 'pip'), ['install', '--quiet', ...requirements]);
  });
  return join(environment, 'bin');
}
