import static com.datastax.spark.connector.japi.CassandraJavaUtil.javaFunctions;
import static com.datastax.spark.connector.japi.CassandraJavaUtil.mapTupleToRow;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.upper;

import com.datastax.spark.connector.CollectionAppend$;
import com.datastax.spark.connector.CollectionColumnName;
import com.datastax.spark.connector.ColumnName;
import com.datastax.spark.connector.ColumnRef;
import com.datastax.spark.connector.SomeColumns;
import java.util.List;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.DataFrameReader;
import org.apache.spark.sql.DataFrameWriter;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import scala.Option;
import scala.Tuple2;
import scala.collection.JavaConverters;

/** The benchmark's workloads, as a user of the Spark Cassandra Connector would write them. */
public class SparkJob {
  private static final String FORMAT = "org.apache.spark.sql.cassandra";

  public static void main(String[] arguments) {
    String keyspace = arguments[1];
    SparkSession spark = SparkSession.builder()
        .master("local[*]")
        .config("spark.ui.enabled", "false")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.log.level", "WARN")
        .getOrCreate();
    DataFrameReader source = spark.read().format(FORMAT).option("keyspace", keyspace).option("table", arguments[2]);
    switch (arguments[0]) {
      case "copy" -> writer(source.load(), keyspace).save();
      case "append" -> append(source.load(), keyspace);
      case "rekey" -> writer(convert(source.load()), keyspace).save();
      case "sql" -> writer(compute(source.load()), keyspace).save();
      default -> throw new IllegalArgumentException(arguments[0]);
    }
    spark.stop();
    System.exit(0);
  }

  private static DataFrameWriter<Row> writer(Dataset<Row> rows, String keyspace) {
    return rows.write().format(FORMAT).option("keyspace", keyspace).option("table", "target").mode("append");
  }

  private static Dataset<Row> convert(Dataset<Row> rows) {
    return rows.withColumn("sensor", col("sensor").cast("long")).withColumn("seq", col("seq").cast("string"));
  }

  private static Dataset<Row> compute(Dataset<Row> rows) {
    return rows.filter("seq % 10 <> 0")
        .withColumn("kind", upper(col("kind")))
        .withColumn("value", col("value").multiply(2));
  }

  @SuppressWarnings({"unchecked", "rawtypes"})
  private static void append(Dataset<Row> rows, String keyspace) {
    JavaRDD pairs = rows.select("sensor", "seq").javaRDD().map(row -> new Tuple2<>(row.getInt(0), List.of(row.getLong(1))));
    List<ColumnRef> columns = List.of(
        new ColumnName("sensor", Option.empty()),
        new CollectionColumnName("readings", Option.empty(), CollectionAppend$.MODULE$));
    javaFunctions(pairs)
        .writerBuilder(keyspace, "target", mapTupleToRow(Integer.class, List.class))
        .withColumnSelector(new SomeColumns(JavaConverters.asScalaBuffer(columns)))
        .withConstantTTL(30 * 86_400)
        .saveToCassandra();
  }
}
