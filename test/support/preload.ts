// For files with test.concurrent. Once one such test has ended, jest refuses to load a module for the first time,
// and the product loads these only when it needs them.
import '../../api/control';
import '../../api/resume';
import '../../api/run';
import '../../api/temporal';
import '../../warehouse/thrift/thrift-warehouse';
import '../../workers/worker';
