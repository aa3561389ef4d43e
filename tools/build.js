// Compiles the source, bundles the commands and the workflows, and writes the pipeline's JSON Schema.
const { execFileSync } = require('node:child_process');
const { chmodSync, mkdirSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const bundleCommands = require('./bundle-commands');

const root = join(__dirname, '..');
const dist = join(root, 'dist');

/** Every command with a worker parses the bundle twice, so it is worth leaving out what no workflow uses. */
function slim(config) {
  const zodTranslations = join(dirname(require.resolve('zod')), 'v4/locales/index.cjs');
  return {
    ...config,
    // Stack traces need the lines, but not a second copy of the code.
    devtool: 'inline-nosources-cheap-source-map',
    resolve: { ...config.resolve, alias: { ...config.resolve.alias, [zodTranslations]: false } },
  };
}

async function build() {
  const compiler = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
  execFileSync(process.execPath, [compiler], { cwd: root, stdio: 'inherit' });
  chmodSync(join(dist, 'cli/main.js'), 0o755);
  await bundleCommands(root, dist);

  const { bundleWorkflowCode, DefaultLogger } = require('@temporalio/worker');
  const { WORKFLOW_BUNDLE, CODEC_WORKFLOW_BUNDLE, CODEC_FAILURE_CONVERTER } = require(join(dist, 'workers/options.js'));
  for (const [file, failureConverterPath] of [[WORKFLOW_BUNDLE], [CODEC_WORKFLOW_BUNDLE, CODEC_FAILURE_CONVERTER]]) {
    const { code } = await bundleWorkflowCode({
      workflowsPath: join(dist, 'workflows/index.js'),
      workflowInterceptorModules: [join(dist, 'workflows/interceptors.js')],
      failureConverterPath,
      logger: new DefaultLogger('ERROR'),
      webpackConfigHook: slim,
    });
    writeFileSync(file, code);
  }

  const { pipelineJsonSchema } = require(join(dist, 'model/input/json-schema.js'));
  mkdirSync(join(root, 'schema'), { recursive: true });
  writeFileSync(join(root, 'schema/pipeline.schema.json'), `${JSON.stringify(pipelineJsonSchema(), null, 2)}\n`);
}

build().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
