import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.pocketroute.RoadMap;
import org.pocketroute.RoadMap.Place;

/**
 * As examples/c/route.c with places on standard input. With "tour", it tries the rest of the
 * class.
 */
public final class Routes {
    interface Request {
        String ask() throws IOException;
    }

    private static PrintStream out;

    public static void main(String[] arguments) throws IOException {
        out = new PrintStream(System.out, true, "UTF-8");
        if (arguments[1].equals("tour")) {
            tour(arguments[0]);
            return;
        }
        try (RoadMap map = new RoadMap(arguments[0])) {
            BufferedReader lines = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
            for (String line; (line = lines.readLine()) != null;) {
                List<Place> places = new ArrayList<>();
                for (String place : line.split(" ")) {
                    places.add(new Place(Double.parseDouble(place.split(",")[0]),
                        Double.parseDouble(place.split(",")[1])));
                }
                try {
                    out.println(map.route(arguments[1], places));
                } catch (RoadMap.Failure failure) {
                    out.println();
                }
            }
        }
    }

    private static void print(Request request) throws IOException {
        try {
            out.println(request.ask());
        } catch (RoadMap.Failure failure) {
            out.println("[" + failure.status + "," + (failure.getCause() != null) + "]");
        }
    }

    private static void tour(String folder) throws IOException {
        RoadMap.OpenOptions packaged = new RoadMap.OpenOptions();
        packaged.memory = 8 << 20;
        packaged.assets = name -> {
            Path file = Paths.get(folder, name);
            if (name.startsWith("boat"))
                throw new IOException("the package is broken");
            if (!Files.exists(file))
                return null;
            try (FileChannel channel = FileChannel.open(file)) {
                return channel.map(FileChannel.MapMode.READ_ONLY, 0, channel.size());
            }
        };
        RoadMap map = new RoadMap("assets", packaged);
        List<Place> ends = Arrays.asList(new Place(0.0008, 0.0001), new Place(0.0127, 0.0138));
        RoadMap.Options options = new RoadMap.Options();
        options.language = "de";
        options.alternatives = 2;
        options.imperial = true;
        options.geometry = RoadMap.Options.GEOJSON;
        options.overview = RoadMap.Options.OVERVIEW_SIMPLIFIED;
        options.annotations = RoadMap.Options.ANNOTATE_MAXSPEED;
        options.omit = RoadMap.Options.OMIT_BANNERS;
        options.isCancelled = () -> false;
        print(() -> map.route("car", ends, options));
        print(() -> map.nearest("car", ends.get(0), 3, new RoadMap.Options()));
        print(() -> map.table("car", ends, ends, new RoadMap.Options()));
        print(() -> map.route("boat", ends));
        print(() -> map.route(null, ends));
        options.isCancelled = () -> true;
        print(() -> map.route("car", ends, options));
        map.close();
        map.close();
        print(() -> map.route("car", ends));
    }
}
