<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>test</groupId><artifactId>s3</artifactId><version>1</version><packaging>pom</packaging>
  <dependencies>
    <!-- The version of Hadoop in Spark 3.5. -->
    <dependency><groupId>org.apache.hadoop</groupId><artifactId>hadoop-aws</artifactId><version>3.3.4</version></dependency>
  </dependencies>
</project>
