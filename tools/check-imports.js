// Checks the import rules that docs/architecture.md gives. Run it with a folder to check that one instead.
const { existsSync, readdirSync, readFileSync } = require('node:fs');
const { dirname, join, normalize, sep } = require('node:path');

const PURE = ['model', 'script', 'planning'];
const BELOW_API = [...PURE, 'warehouse', 'exports', 'runs', 'workflows', 'activities', 'sources', 'workers', 'local'];
const PURE_PACKAGES = /^(date-fns|zod|leven)(\/|$)/;
const TEMPORAL = /^@temporalio\//;

/** `packages` limits the packages that a folder may import; `without` names those that it may not. */
const RULES = {
  model: { folders: [], packages: PURE_PACKAGES },
  script: { folders: ['model'], packages: /^(date-fns|zod|@huggingface\/jinja|unbash|jiti)(\/|$)/ },
  planning: { folders: ['model', 'script'], packages: PURE_PACKAGES },
  warehouse: { folders: PURE, without: TEMPORAL },
  exports: { folders: [...PURE, 'warehouse'], without: TEMPORAL },
  sources: { folders: [...PURE, 'warehouse'], without: TEMPORAL },
  runs: { folders: ['model'], without: /^@temporalio\/worker/ },
  workflows: { folders: ['model', 'planning'], types: ['activities'], packages: /^@temporalio\/workflow$/ },
  activities: { folders: [...PURE, 'warehouse', 'exports', 'sources', 'runs'] },
  workers: { folders: [...PURE, 'warehouse', 'exports', 'sources', 'workflows', 'activities'] },
  local: { folders: ['model'] },
  api: { folders: BELOW_API },
  cli: { folders: [...BELOW_API, 'api'] },
};

const IMPORT = /^(?:import|export)\s+(type\s)?(?:[^;']*?\sfrom\s+)?'([^']+)'|\brequire\('([^']+)'\)/gm;

function problemWith(folder, file, target, typeOnly) {
  const { folders, types = [], packages, without } = RULES[folder];
  if (!target.startsWith('.'))
    return (packages && !packages.test(target)) || without?.test(target) ? target : undefined;
  const [other] = normalize(join(dirname(file), target)).split(sep);
  if (other === folder || folders.includes(other)) return undefined;
  if (types.includes(other)) return typeOnly ? undefined : `${other}/, except as types`;
  return `${other}/`;
}

const root = process.argv[2] ?? join(__dirname, '..');
const problems = Object.keys(RULES)
  .filter((folder) => existsSync(join(root, folder)))
  .flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true })
      .filter((name) => name.endsWith('.ts'))
      .flatMap((name) => {
        const file = join(folder, name);
        return [...readFileSync(join(root, file), 'utf8').matchAll(IMPORT)].flatMap(([, type, imported, required]) => {
          const problem = problemWith(folder, file, imported ?? required, type !== undefined);
          return problem ? [`${file}: ${folder}/ may not import ${problem}`] : [];
        });
      }),
  );

console.log(problems.length > 0 ? problems.join('\n') : 'The import rules hold.');
process.exitCode = problems.length > 0 ? 1 : 0;
