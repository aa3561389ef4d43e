import org.apache.hadoop.hive.conf.HiveConf;
import org.apache.hadoop.hive.metastore.txn.TxnDbUtil;
import org.apache.hive.service.server.HiveServer2;

/** HiveServer2 2.3 or 3.1, with the tables that its locks need. */
public class Server {
  public static void main(String[] args) throws Exception {
    if (!new java.io.File("metastore_db").exists()) {
      for (java.lang.reflect.Method method : TxnDbUtil.class.getMethods()) {
        if (!method.getName().equals("prepDb")) continue;
        if (method.getParameterCount() == 0) method.invoke(null);
        else method.invoke(null, new HiveConf());
      }
    }
    HiveServer2.main(args);
  }
}
