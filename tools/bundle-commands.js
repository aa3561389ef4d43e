// Joins what a command loads into one file, since finding and compiling 1,200 modules would be most of its start.
const { readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join, relative } = require('node:path');
const esbuild = require('esbuild');

/** Few commands load these, or they bring programs of their own. */
const LEFT_OUT = ['@huggingface/jinja', 'jiti', 'kerberos', 'mysql2', 'pg', 'unbash', 'yaml'];
/** No command bundles workflows, debugs a replay, or translates zod's messages. */
const NEVER_USED = /^(webpack|memfs|unionfs)$|\/debug-replayer$|\/locales\/index\.cjs$/;
const OWN_PLACE = /\b(__dirname|__filename|require\.resolve)\b/g;
const IN_PACKAGE = /^(.*node_modules\/)((?:@[^/]+\/)?[^/]+).*/;

/** A module that looks for files beside it, such as the SDK's native library, still finds those that are installed. */
function installedPath(file, dist) {
  const [, modules] = IN_PACKAGE.exec(file) ?? [];
  if (!modules) return `__load('node:path').join(__dirname, ${JSON.stringify(relative(join(dist, 'cli'), file))})`;
  const name = JSON.stringify(file.slice(modules.length));
  return `__load.resolve(${name}, { paths: [__load.resolve('@temporalio/worker')] })`;
}

function plugin(dist) {
  return {
    name: 'commands',
    setup(build) {
      build.onResolve({ filter: NEVER_USED }, ({ path }) => ({ path, namespace: 'unused' }));
      build.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: 'module.exports = {};' }));
      build.onLoad({ filter: /\.js$/, namespace: 'file' }, ({ path }) => {
        const file = installedPath(path, dist);
        const places = {
          __filename: file,
          __dirname: `__load('node:path').dirname(${file})`,
          'require.resolve': `__load('node:module').createRequire(${file}).resolve`,
        };
        return { contents: readFileSync(path, 'utf8').replace(OWN_PLACE, (name) => places[name]) };
      });
    },
  };
}

function licences(root, inputs) {
  const packageOf = (file) => IN_PACKAGE.exec(file)?.slice(1).join('') ?? [];
  return [...new Set(inputs.flatMap(packageOf))].sort().map((folder) => {
    const read = (name) => readFileSync(join(root, folder, name), 'utf8');
    const { name, version, license } = JSON.parse(read('package.json'));
    const texts = readdirSync(join(root, folder)).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    return [`${name} ${version} (${license ?? 'see below'})`, ...texts.map(read)].join('\n\n');
  });
}

module.exports = async function bundleCommands(root, dist) {
  const { metafile, outputFiles } = await esbuild.build({
    absWorkingDir: root,
    entryPoints: [join(dist, 'cli/dispatch.js')],
    outfile: join(dist, 'cli/commands-bundle.js'),
    bundle: true,
    platform: 'node',
    external: LEFT_OUT,
    banner: { js: 'const __load = require;' },
    supported: { 'dynamic-import': false },
    // The SDK and Thrift tell some errors and types by the names of their classes.
    keepNames: true,
    minifyWhitespace: true,
    lineLimit: 500,
    plugins: [plugin(dist)],
    metafile: true,
    write: false,
  });
  // esbuild leaves regular expressions as they are, and one wide character doubles the size of a string in V8.
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  for (const { path, text } of outputFiles) writeFileSync(path, text.replace(/[\u0080-\uffff]/g, escaped));
  const notices = licences(root, Object.keys(metafile.inputs));
  writeFileSync(join(dist, 'cli/commands-bundle.licences.txt'), notices.join(`\n${'-'.repeat(80)}\n\n`));
};
